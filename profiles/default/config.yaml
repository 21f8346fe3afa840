# Snakemake takes these for every run of this Snakefile.
cores: all
scheduler: greedy

# The plan tells which jobs are outdated, from content. The other triggers would only add needless
# work, such as redoing everything after a reinstall.
rerun-triggers: [mtime]

# airchive's own lock ends with its process, so a killed run needs no --unlock.
nolock: true
rerun-incomplete: true
