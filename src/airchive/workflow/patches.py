"""Two changes to Snakemake's behaviour, for which it has no setting.

Both replace methods that are not public. Should a later Snakemake rename one, the change has no
effect, and runs are only slower.
"""

import subprocess
import sys
from functools import cache
from typing import Any

from airchive.workflow import workers


def keep_results_in_place() -> None:
    """Leave an output that is marked `update()` alone, before a job and after it fails.

    Snakemake would copy it away first and copy it back after a failure, which a full disk or a
    kill can cut short. It is safe where it is: a job writes under another name, and renames.
    """
    from snakemake import persistence

    backups: Any = persistence.PersistenceBase
    backups.backup_output = lambda self, path: None
    backups.restore_output = lambda self, path: True


@cache
def start_scripts_warm() -> None:
    """Start a local job's script from a process that has its imports behind it.

    A new Python needs about a second for them, which is more than most jobs need for their work.
    Jobs in another environment, or with other special needs, start in the usual way.
    """
    from snakemake import script

    scripts: Any = script.PythonScript
    usual: Any = getattr(scripts, "execute_script", None)
    special = ("conda_env", "container_img", "env_modules", "shadow_dir", "bench_record")

    def execute_script(self: Any, path: str, edit: bool = False) -> None:
        if self.threads != 1 or any(getattr(self, name, True) for name in special):
            usual(self, path, edit=edit)
        elif status := workers.run_script(path, self.resources.get("tmpdir")):
            raise subprocess.CalledProcessError(status, path)

    if usual and sys.platform == "linux":  # elsewhere, system libraries do not survive a fork
        scripts.execute_script = execute_script
