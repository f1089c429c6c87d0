# shellcheck shell=bash
# What pip cannot install. Sourced by scripts/environment.sh and .ci/run; works in macOS's bash 3.2.

fail() {
    printf '%s\n' "$@" >&2
    exit 1
}

has() { command -v "$1" >/dev/null; }

# Fails, and never asks for a password, where there is no apt or no right to use it.
apt_install() {
    local apt=(env DEBIAN_FRONTEND=noninteractive apt-get -qq -o DPkg::Lock::Timeout=120)
    has apt-get || return
    if ((EUID != 0)); then
        has sudo && sudo -n true 2>/dev/null || return
        apt=(sudo -n "${apt[@]}")
    fi
    echo "Installing with apt: $*" >&2
    "${apt[@]}" update </dev/null || echo "Some package lists are out of date; trying all the same." >&2
    "${apt[@]}" install --yes --no-install-recommends --no-upgrade "$@" </dev/null >/dev/null
}

# Tells the build of scikit-sparse where SuiteSparse is, unless the user has.
find_suitesparse() {
    local prefix include
    [[ -z ${SUITESPARSE_INCLUDE_DIR:-} ]] || return 0
    for prefix in "${CONDA_PREFIX:-}" /usr /usr/local /opt/local "$(brew --prefix suite-sparse 2>/dev/null)"; do
        for include in "$prefix/include/suitesparse" "$prefix/include"; do
            [[ -n $prefix && -f $include/cholmod.h ]] || continue
            export SUITESPARSE_INCLUDE_DIR=$include
            if [[ $prefix != /usr ]]; then
                export SUITESPARSE_LIBRARY_DIR=$prefix/lib LDFLAGS="${LDFLAGS:-} -Wl,-rpath,$prefix/lib"
            fi
            return
        done
    done
}

# Sets `missing` to what the Python $1 lacks to build scikit-sparse, and `debian` to the packages that hold it.
check_build_tools() {
    local version headers
    missing="" debian=()
    version=$("$1" -c 'import sys; print("%d.%d" % sys.version_info[:2])')
    headers=$("$1" -c 'import sysconfig; print(sysconfig.get_path("include"))')
    find_suitesparse
    [[ -f ${SUITESPARSE_INCLUDE_DIR:-}/cholmod.h ]] || lacks "SuiteSparse's headers" libsuitesparse-dev
    ${CXX:-c++} --version >/dev/null 2>&1 || lacks "a C++ compiler" g++
    [[ -f $headers/Python.h ]] || lacks "Python's headers" "python$version-dev"
    "$1" -c 'import ensurepip, venv' 2>/dev/null || lacks "Python's venv module" "python$version-venv"
    [[ -z $missing ]]
}

lacks() {
    missing+="${missing:+, }$1"
    debian+=("$2")
}

require_build_tools() {
    local conda=(install --yes -c conda-forge suitesparse cxx-compiler)
    check_build_tools "$1" && return
    if [[ -n ${SUITESPARSE_INCLUDE_DIR:-} && ! -f $SUITESPARSE_INCLUDE_DIR/cholmod.h ]]; then
        fail "SUITESPARSE_INCLUDE_DIR is $SUITESPARSE_INCLUDE_DIR, which has no cholmod.h. Correct it, or unset it."
    fi
    if apt_install "${debian[@]}"; then
        :
    elif has brew; then
        brew install suite-sparse || true
    elif [[ -w ${CONDA_PREFIX:-} && -x ${CONDA_EXE:-} ]]; then
        "$CONDA_EXE" "${conda[@]}" || true
    fi
    check_build_tools "$1" || fail \
        "Missing: $missing. enterprise cannot be installed without. Type one of these, then try again:" \
        "    Debian, Ubuntu:  sudo apt-get install ${debian[*]}" \
        "    macOS:           brew install suite-sparse" \
        "    conda:           conda ${conda[*]}"
}

# Only on Debian itself: Ubuntu's package is a stub for a snap, which does not start in a container.
offer_chromium() {
    has chromium || has chromium-browser || has google-chrome ||
        { grep -qsx ID=debian /etc/os-release && apt_install chromium; } ||
        echo "There is no Chromium on the PATH, so the tests that open the report in a browser will skip." >&2
}
