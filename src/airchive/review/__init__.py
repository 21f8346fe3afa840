"""`airchive review`: a project's results in the browser, and the decisions made on them."""
