"""Compile every kernel into the cache: ``python -m patrol_models.kernels``."""

from filelock import FileLock

from patrol_models.kernels.runtime import cache_folder
from patrol_models.kernels.shortest_paths import times_to_targets

KERNELS = (times_to_targets,)


def compile_all() -> None:
    with FileLock(cache_folder() / "lock"):
        for kernel in KERNELS:
            if not kernel.stamp.exists():
                kernel.load()
                kernel.stamp.touch()


if __name__ == "__main__":
    compile_all()
