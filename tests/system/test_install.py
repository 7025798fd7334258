"""Tandem as others take it: installed, as a .deb, by pip, and by FetchContent."""
import os
import shutil
import subprocess

import pytest

import manual
from harness import BUILD, EXAMPLES, ROOT, TANDEM
from test_containers import IMAGE, call, compose_command  # noqa: F401 (a fixture)

CONSUMER = """
cmake_minimum_required(VERSION 3.25)
project(Room C)
{take}
add_executable(room room.c)
target_link_libraries(room PRIVATE Tandem::tandem m)
"""


@pytest.fixture(scope="module")
def prefix(tmp_path_factory):
    """An installation that has been moved, as a relocatable one may be."""
    folder = tmp_path_factory.mktemp("installed")
    call("cmake", "--install", BUILD, "--prefix", folder / "first")
    return (folder / "first").rename(folder / "moved")


def runs_the_c_plant(tandem, command, program):
    done = call(command, "run", EXAMPLES / "c-plant", "--set", f'room.command=["{program}"]',
                cwd=tandem.folder)
    return "satisfied comfortable" in done


def build_consumer(tandem, take, *flags):
    tandem.write("CMakeLists.txt", CONSUMER.format(take=take))
    shutil.copy(EXAMPLES / "c-plant/room.c", tandem.folder)
    call("cmake", "-S", ".", "-B", "b", "-G", "Ninja", *flags, cwd=tandem.folder)
    subprocess.run(["cmake", "--build", "b", "--target", "room", "-j", "2"], cwd=tandem.folder,
                   check=True)
    return tandem.folder / "b/room"


def test_find_package_builds_a_participant(tandem, prefix):
    room = build_consumer(tandem, "find_package(Tandem 0.1 REQUIRED)",
                          f"-DCMAKE_PREFIX_PATH={prefix}")
    assert runs_the_c_plant(tandem, prefix / "bin/tandem", room)


def test_find_package_builds_a_systemc_program_that_the_exported_command_runs(tandem, prefix):
    shutil.copy(EXAMPLES / "thermostat/relay.h", tandem.folder)
    tandem.write("main.cpp", next(snippet.text for snippet in manual.snippets("docs/systemc.md")
                                  if "int sc_main" in snippet.text))
    tandem.write("system.toml", (EXAMPLES / "python-controller/system.toml").read_text().replace(
        '["python3", "controller.py"]', '["b/relay"]'))
    tandem.write("CMakeLists.txt", """
        cmake_minimum_required(VERSION 3.25)
        project(Relay CXX)
        find_package(Tandem REQUIRED)
        add_executable(relay main.cpp)
        target_link_libraries(relay PRIVATE Tandem::systemc)
        add_custom_target(simulate Tandem::command run ${PROJECT_SOURCE_DIR} DEPENDS relay)
        """)
    call("cmake", "-S", ".", "-B", "b", "-G", "Ninja", f"-DCMAKE_PREFIX_PATH={prefix}",
         cwd=tandem.folder)
    assert "satisfied responsive" in call("cmake", "--build", "b", "--target", "simulate",
                                          cwd=tandem.folder)


def test_pkg_config_builds_a_participant(tandem, prefix):
    flags = call("pkg-config", "--cflags", "--libs", "tandem",
                 env=os.environ | {"PKG_CONFIG_PATH": str(prefix / "lib/pkgconfig")}).split()
    call("cc", EXAMPLES / "c-plant/room.c", *flags, "-lm", f"-Wl,-rpath,{prefix}/lib", "-o",
         tandem.folder / "room")
    assert runs_the_c_plant(tandem, prefix / "bin/tandem", tandem.folder / "room")


def test_pip_installs_the_python_package(tandem, prefix):
    site = tandem.folder / "site"
    call("/usr/bin/python3", "-m", "pip", "install", "--no-index", "--no-build-isolation",
         "--no-deps", "--target", site,
         shutil.copytree(prefix / "share/tandem/python", tandem.folder / "source"))
    found = call("/usr/bin/python3", "-c", "import tandem; print(tandem.Discrete, tandem.__file__)",
                 env={"PYTHONPATH": str(site)}, cwd="/")
    assert str(site) in found and (site / "tandem/py.typed").exists()
    printed = call(prefix / "bin/tandem", "run", EXAMPLES / "python-controller", cwd=tandem.folder,
                   env=os.environ | {"PYTHONPATH": str(site)})
    assert "satisfied responsive" in printed


@pytest.mark.skipif(not (ROOT / ".git").exists(), reason="FETCHCONTENT NOT TESTED: no repository")
def test_fetch_content_builds_a_participant(tandem):
    take = (f"include(FetchContent)\nFetchContent_Declare(Tandem GIT_REPOSITORY {ROOT.as_uri()} "
            f"GIT_TAG {call('git', 'rev-parse', 'HEAD', cwd=ROOT)})\n"
            "FetchContent_MakeAvailable(Tandem)")
    assert runs_the_c_plant(tandem, TANDEM, build_consumer(tandem, take, "-DCMAKE_UNITY_BUILD=ON"))


def test_the_deb_works_in_a_container_with_no_checkout(tandem, compose_command):  # noqa: F811
    call("cpack", "--config", BUILD / "CPackConfig.cmake", "-B", tandem.folder / "package")
    script = ("apt-get -qq update && apt-get -qq install -y --no-install-recommends /package/*.deb "
              ">/dev/null && cd /tmp && tandem new demo && tandem run demo && "
              "tandem new chip --from systemc && tandem run chip")
    base = os.environ.get("TANDEM_BASE", f"{IMAGE}:base")
    printed = call("docker", "run", "--rm", "--network", "host", "-v",
                   f"{tandem.folder / 'package'}:/package:ro", base, "sh", "-c", script)
    assert printed.count("satisfied comfortable") == 2


def test_an_installation_has_the_manual_and_examples_that_run(tandem, prefix):
    documents = prefix / "share/doc/tandem"
    assert (documents / "docs/results.md").read_text() == (ROOT / "docs/results.md").read_text()
    assert "satisfied P0" in call(prefix / "bin/tandem", "run", documents / "examples/two-tanks",
                                  cwd=tandem.folder)
