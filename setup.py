"""Has CMake build the Python module, with the library inside it. The rest is in pyproject.toml."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

from setuptools import Extension, setup  # type: ignore[import]
from setuptools.command.build_ext import build_ext  # type: ignore[import]
from setuptools.command.install import install  # type: ignore[import]

ROOT = Path(__file__).resolve().parent


class BuildWithCMake(build_ext):  # type: ignore[misc]
    def build_extension(self, extension: Extension) -> None:
        if not shutil.which("cmake"):
            sys.exit("mckv is built with CMake; docs/python.md lists the packages that it needs")
        parts = ("BUILD_TESTS", "BUILD_TOOLS", "BUILD_LEVELDB", "BUILD_REPLICA", "INSTALL")
        settings = [f"-DMCKV_{part}=OFF" for part in parts]
        settings += ["-DMCKV_BUILD_PYTHON=ON", f"-DPython3_EXECUTABLE={sys.executable}"]
        jobs = os.environ.get("CMAKE_BUILD_PARALLEL_LEVEL") or str(len(os.sched_getaffinity(0)))
        subprocess.run(["cmake", "-S", ROOT, "-B", self.build_temp, *settings], check=True)
        subprocess.run(["cmake", "--build", self.build_temp, "--parallel", jobs], check=True)
        module = Path(self.get_ext_fullpath(extension.name))
        module.parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(Path(self.build_temp, "python", "mckv", module.name), module)


class InstallAnywhere(install):  # type: ignore[misc]
    """Debian's setuptools reads settings that only Debian's own Python defines."""

    install_layout = None
    prefix_option = None


setup(
    version=re.findall(r"project\(mckv VERSION (\S+)", (ROOT / "CMakeLists.txt").read_text())[0],
    ext_modules=[Extension("mckv._native", sources=[])],
    cmdclass={"build_ext": BuildWithCMake, "install": InstallAnywhere},
    options={"build": {"build_base": "build-pip"}},
)
