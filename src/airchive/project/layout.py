"""Where things are: in the installation, and in a project's folder."""

from pathlib import Path

PACKAGE = Path(__file__).resolve().parents[1]
PIPELINE = PACKAGE / "pipeline" if (PACKAGE / "pipeline").is_dir() else PACKAGE.parents[1]

# All of these are relative to the project, which is the working directory of a run.
RESULTS = Path("results")
LOGS = Path("logs")
ARCHIVE = RESULTS / "archive"
WRITTEN = RESULTS / ".written"
STATE = Path(".airchive")
FROZEN = STATE / "frozen"
PLANS = STATE / "plans"
RECORDS = STATE / "done"
CACHE = STATE / "cache"
LINKS = STATE / "links"
WORK = STATE / "work"
