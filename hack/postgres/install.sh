#!/usr/bin/env bash
# Puts initdb and postgres among the tools. Started by root, they run as the user nobody.
source "$(dirname "$0")/lib.sh"

# unpack fetches Debian's server and the libraries that it lacks. Installing it would start a service.
unpack() {
	local server package
	have apt-get || die "PostgreSQL's server is not installed: install it and try again"
	step "Fetching PostgreSQL"
	scratch_directory
	cd "$WORK"
	private_apt get update >&2
	server=$(private_apt cache depends postgresql | awk '$1 == "Depends:" && $2 ~ /^postgresql-[0-9]/ { print $2 }')
	# LLVM serves only the just-in-time compiler, which is left out.
	for package in "$server" $(private_apt get install --simulate --no-install-recommends "$server" |
		awk '$1 == "Inst" && $2 ~ /^lib/ && $2 !~ /llvm|z3|perl/ { print $2 }'); do
		private_apt get download "$package"
		dpkg-deb --extract "$package"_*.deb files
	done
	rm -rf files/usr/lib/postgresql/*/lib/{llvmjit*,bitcode} "$POSTGRES_TREE"
	(umask 022 && mkdir -p "${POSTGRES_TREE%/*}")
	mv files "$POSTGRES_TREE"
}

postgres_bin >/dev/null || unpack
bin=$(postgres_bin)

mkdir -p "$TOOLS_BIN"
for name in initdb postgres; do
	cat >"$TOOLS_BIN/$name.$$" <<END
#!/bin/sh
export LD_LIBRARY_PATH='$(postgres_libraries)'
[ "\$(id -u)" != 0 ] || exec setpriv --reuid 65534 --regid 65534 --clear-groups --pdeathsig keep '$bin/$name' "\$@"
exec '$bin/$name' "\$@"
END
	chmod +x "$TOOLS_BIN/$name.$$"
	mv "$TOOLS_BIN/$name.$$" "$TOOLS_BIN/$name"
done
