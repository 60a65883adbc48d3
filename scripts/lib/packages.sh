# shellcheck shell=bash
# Installs what is missing of the Debian packages that scripts/packages/NAME.txt lists.

install_packages() {
    local name package missing=() sudo=()
    for name in "$@"; do
        while read -r package; do
            [[ $(dpkg-query -W -f '${Status}' "$package" 2>/dev/null) == *"ok installed" ]] || missing+=("$package")
        done < <(grep -v '^\(#\|$\)' "scripts/packages/$name.txt")
    done
    ((${#missing[@]})) || return 0
    echo "Installing ${missing[*]}" >&2
    ((EUID == 0)) || sudo=(sudo)
    "${sudo[@]}" apt-get update -qq >&2
    "${sudo[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "${missing[@]}" >&2
}

# The npm packages that test and lint the dashboard. A build fetches the few that it needs by itself.
install_node_packages() {
    [[ dashboard/node_modules/.package-lock.json -nt dashboard/package-lock.json ]] ||
        (cd dashboard && npm ci --ignore-scripts --prefer-offline >&2)
}
