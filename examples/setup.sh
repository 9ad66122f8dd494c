# shellcheck shell=bash
# Sourced by examples/run, tests/run and .ci/run: installs what is missing, and builds.

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
build=${DOSI_BUILD:-$root/.build}

# Installs those of the given Debian packages that are missing.
install_packages() {
    if ! command -v dpkg-query >/dev/null; then
        echo "This is not Debian, so these are taken to be installed: $*" >&2
        return
    fi
    local package missing=() apt=(env DEBIAN_FRONTEND=noninteractive apt-get -q)
    for package; do
        [[ $(dpkg-query -Wf '${db:Status-Status}' "$package" 2>/dev/null) == installed* ]] ||
            missing+=("$package")
    done
    ((${#missing[@]})) || return 0
    echo "Installing ${missing[*]}"
    if ((EUID != 0)); then
        if ! command -v sudo >/dev/null; then
            echo "There is no sudo. As root, run: apt-get install ${missing[*]}" >&2
            return 1
        fi
        apt=(sudo "${apt[@]}")
    fi
    # One stale source in the machine's list need not stop the others from serving.
    "${apt[@]}" update || true
    "${apt[@]}" install -y --no-install-recommends "${missing[@]}"
}

library_packages=(gcc g++ libc6-dev meson ninja-build pkg-config libsuitesparse-dev
    libopenblas-dev liblapacke-dev libhdf5-dev libcairo2-dev fonts-dejavu-core zlib1g-dev
    libnifti2-dev libmatio-dev)
# shellcheck disable=SC2034  # for the scripts that source this one
test_packages=("${library_packages[@]}" check binutils locales python3-numpy python3-scipy
    python3-h5py python3-nibabel)

# Configures the build folder with the given Meson options, showing the log only on failure.
configure() {
    local log again=()
    [[ -f $build/build.ninja ]] && again=(--reconfigure)
    log=$(meson setup "${again[@]}" "$@" "$build" "$root" 2>&1) && return
    echo "$log" >&2
    return 1
}

# Suites run side by side, so a thread that waits must not hold a core. Those of OpenBLAS would,
# for a while, in every new process.
never_spin() {
    export OMP_WAIT_POLICY=passive OPENBLAS_THREAD_TIMEOUT=4
}
