#!/usr/bin/env bash
# image.sh ARCHIVE REF packs this Debian machine's PostgreSQL server as an image for the end-to-end tests.
# It starts empty each time. The user postgres has the password in POSTGRES_PASSWORD.
source "$(dirname "$0")/lib.sh"

need mkimage postgres
bin=$(postgres_bin)
prefix=${bin%/usr/lib/postgresql/*/bin}
[ "$prefix" != "$bin" ] || die "the PostgreSQL in $bin is not laid out as Debian's"
major=$(basename "${bin%/bin}")
scratch_directory
tree=$WORK/tree
umask 022

# add FILE... copies files to where Debian has them.
add() {
	local file target
	for file; do
		target=$tree${file#"$prefix"}
		mkdir -p "${target%/*}"
		cp -RL "$file" "$target"
	done
}

programs=(/bin/sh "$bin"/{initdb,postgres} "${bin%/bin}"/lib/{plpgsql,dict_snowball}.so)
add "${programs[@]}" "$prefix/usr/share/postgresql/$major"
LD_LIBRARY_PATH=$(postgres_libraries) ldd "${programs[@]}" | grep -o '[[:space:]]/[^ ]*' | sort -u | while read -r library; do add "$library"; done
mkdir "$tree/etc"
echo "postgres:x:65532:65532::/data:/bin/sh" >"$tree/etc/passwd"

cat >"$WORK/serve" <<END
#!/bin/sh -e
PATH=${bin#"$prefix"}
echo "\$POSTGRES_PASSWORD" >/tmp/password
initdb -D /data/postgres --auth scram-sha-256 --pwfile /tmp/password --no-sync --no-locale --encoding UTF8
echo "host all all all scram-sha-256" >>/data/postgres/pg_hba.conf
exec postgres -D /data/postgres -h '*' -k /tmp
END
mkimage -tag "$2" -tree "$tree" -o "$1" "$WORK/serve"
