"""Uses Lysis as a stranger would: from an install, a Debian package and a git URL."""

import itertools
import shutil
import subprocess
from pathlib import Path

import pytest

from conftest import has_torch
from runner import BUILD, ROOT, launch_command


def call(*command, **options):
    run = subprocess.run(list(map(str, command)), text=True, capture_output=True, **options)
    assert run.returncode == 0, run.stdout[-3000:] + run.stderr[-3000:]
    return run.stdout


def has_dealii_on_nox():
    config = Path("/usr/include/deal.II/base/config.h")
    return config.exists() and "#define DEAL_II_TRILINOS_WITH_NOX" in config.read_text()


def build_project(folder, lines, *flags):
    """The examples go in as subprojects, so that they compile side by side."""
    shutil.copytree(ROOT / "drivers/examples", folder)
    (folder / "CMakeLists.txt").write_text("\n".join([
        "cmake_minimum_required(VERSION 3.24)", "project(stranger NONE)", *lines,
        *(f"add_subdirectory({name})" for name in ("first_solve", "callbacks", "finite_element"))]))
    call("cmake", "-S", folder, "-B", folder / "build", "-G", "Ninja", *flags)
    call("cmake", "--build", folder / "build", "--parallel", 2)
    return folder / "build"


def run_examples(build):
    for ranks in (1, 3):
        first = call(*launch_command(ranks, build / "first_solve/first_solve"), cwd=build)
        assert float(first.split()[-1]) == pytest.approx(74.4199, rel=1e-5)
        assert "Newton has stalled" in (build / "report.html").read_text()
        (build / "report.html").unlink()
        callbacks = call(*launch_command(ranks, build / "callbacks/callbacks"))
        assert "rescued by: elimination" in callbacks
        application = launch_command(ranks, build / "finite_element/finite_element")
        stock = subprocess.run(application, text=True, capture_output=True)
        assert stock.returncode == 1 and stock.stdout.startswith("stalled")
        rescued = call(*application, "--rescue")
        assert rescued.startswith("converged") and "rescued by: none" not in rescued
        assert abs(float(rescued.splitlines()[0].split()[-1])) < 1e-6, "heat is conserved"


@pytest.fixture(scope="module")
def prefix(tmp_path_factory):
    folder = tmp_path_factory.mktemp("install")
    call("cmake", "--install", BUILD, "--prefix", folder / "first")
    return (folder / "first").rename(folder / "moved")


def test_examples_build_and_each_header_compiles_alone_from_a_moved_prefix(prefix, tmp_path):
    headers = sorted((prefix / "include").rglob("*.hpp"))
    assert 0 < len(headers) <= 15
    lines = ["enable_language(CXX)", "find_package(Lysis 0.1 REQUIRED)",
             f"set(headers {' '.join(map(str, headers))})",
             "set_source_files_properties(${headers} PROPERTIES LANGUAGE CXX)",
             "add_library(alone OBJECT ${headers})",
             "target_link_libraries(alone PRIVATE Lysis::lysis)"]
    run_examples(build_project(tmp_path / "project", lines, f"-DCMAKE_PREFIX_PATH={prefix}"))


def test_a_first_solve_takes_under_forty_lines():
    assert (ROOT / "drivers/examples/first_solve/main.cpp").read_text().count("\n") < 40


def build_example(name, prefix, folder, *flags):
    call("cmake", "-S", ROOT / "drivers/examples" / name, "-B", folder, "-G", "Ninja",
         f"-DCMAKE_PREFIX_PATH={prefix}", *flags)
    call("cmake", "--build", folder, "--parallel", 2)
    return folder / name


def check_host(program, easy, rootless):
    """Its first line says how it ended, and its last number is an error."""
    def run(ranks, *flags):
        ended = subprocess.run(launch_command(ranks, program, *flags), text=True,
                               capture_output=True)
        line, = (line for line in ended.stdout.splitlines()
                 if line.startswith(("converged a", "stalled;", "stalled at")))
        assert ended.returncode == (0 if line.startswith("converged") else 1), ended.stderr
        return line

    for ranks, test in itertools.product((1, 2), ([], ["--update-test"])):
        assert run(ranks, *test).startswith("stalled")
        rescued = run(ranks, *test, "--rescue")
        assert rescued.startswith("converged") and abs(float(rescued.split()[-1])) < 1e-7
        alone = run(ranks, *test, *easy)
        assert alone.startswith("converged") and run(ranks, *test, *easy, "--rescue") == alone
        assert run(ranks, *test, *rootless, "--rescue").startswith("stalled")


@pytest.mark.skipif(not has_dealii_on_nox(), reason="no deal.II with NOX is installed")
def test_a_dealii_program_is_rescued(prefix, tmp_path):
    check_host(build_example("dealii", prefix, tmp_path), ["--guess", 3], ["--load", 2])


@pytest.mark.nightly
def test_a_tempus_integration_is_rescued(prefix, tmp_path):
    source = call(ROOT / "tools/trilinos_source.sh", "tempus", BUILD / "tempus").strip()
    program = build_example("tempus", prefix, tmp_path, f"-DTEMPUS_SOURCE={source}")
    check_host(program, ["--step", 1e-6], ["--sink", 1000])


def test_the_library_can_start_neither_mpi_nor_kokkos(prefix):
    library, = prefix.rglob("liblysis.so")
    needed = call("nm", "--dynamic", "--demangle", "--undefined-only", library)
    assert "MPI_Comm_split_type" in needed
    for name in ("MPI_Init\n", "MPI_Init_thread", "Kokkos::initialize", "Tpetra::initialize",
                 "getDefaultComm"):
        assert name not in needed


@has_torch
def test_the_installed_driver_finds_its_networks(prefix, tmp_path):
    assert str(prefix) in call("ldd", prefix / "bin/lysis")
    printed = call(prefix / "bin/lysis", prefix / "share/lysis/inputs/burgers.yaml",
                   "--set", "problem.mesh=65", "--set", "rescue.extractor=mlp", cwd=tmp_path)
    assert "mlp on" in printed


@pytest.mark.nightly
def test_examples_build_from_the_debian_package(tmp_path):
    call("cpack", "-B", tmp_path, cwd=BUILD)
    package, = tmp_path.glob("lysis_*.deb")
    depends = call("dpkg-deb", "--field", package, "Depends")
    for needed in ("trilinos-all-dev", "libmumps", "libyaml-cpp"):
        assert needed in depends
    call("apt-get", "install", "--simulate", package)
    call("dpkg-deb", "--extract", package, tmp_path / "root")
    run_examples(build_project(tmp_path / "project", [],
                               f"-DCMAKE_PREFIX_PATH={tmp_path / 'root/usr'}"))


@pytest.mark.nightly
def test_examples_build_from_a_git_url_without_libtorch(tmp_path):
    commit = call("git", "-C", ROOT, "rev-parse", "HEAD").strip()
    lines = ["enable_language(CXX)", "include(FetchContent)",
             f"FetchContent_Declare(Lysis GIT_REPOSITORY file://{ROOT} GIT_TAG {commit}",
             "                     OVERRIDE_FIND_PACKAGE)", "FetchContent_MakeAvailable(Lysis)"]
    run_examples(build_project(tmp_path / "project", lines, "-DLYSIS_WITH_TORCH=OFF"))
