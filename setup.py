"""Builds the compiled core; everything else is in pyproject.toml."""

import os
from glob import glob

from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext


class OptimisedBuild(build_ext):
    """Some Pythons are built at -O2, which leaves the portable kernels unvectorised."""

    def build_extensions(self) -> None:
        # The sanitizers choose their own level, because at -O3 they take many minutes to build.
        is_sanitized = "-fsanitize" in os.environ.get("CFLAGS", "")
        if self.compiler.compiler_type != "msvc" and not is_sanitized:
            for extension in self.extensions:
                extension.extra_compile_args.append("-O3")
        super().build_extensions()


core = Extension(
    "moabb_mmi._ckde",
    sources=["moabb_mmi/_ckde.pyx", *sorted(glob("moabb_mmi/_core/*.c"))],
    depends=sorted(glob("moabb_mmi/_core/*.h") + glob("moabb_mmi/_core/*.pxi")),
)
setup(ext_modules=[core], cmdclass={"build_ext": OptimisedBuild})
