# shellcheck shell=bash
# Finds a PostgreSQL server: the system's, or one that install.sh unpacked.
source "$(dirname "${BASH_SOURCE[0]}")/../lib.sh"

# PostgreSQL refuses to run as root, and the user that stands in cannot read root's home.
if [ "$(id -u)" = 0 ]; then POSTGRES_TREE=/var/cache/proxycache/postgres; else POSTGRES_TREE=$CACHE/postgres; fi

# postgres_bin prints the directory that holds initdb and postgres.
postgres_bin() {
	local directory
	for directory in /usr/lib/postgresql/*/bin "$(pg_config --bindir 2>/dev/null)" "$POSTGRES_TREE"/usr/lib/postgresql/*/bin; do
		if [ -x "$directory/initdb" ] && [ -x "$directory/postgres" ]; then echo "$directory" && return; fi
	done
	return 1
}

# postgres_libraries prints a search path for the libraries that the system lacks.
postgres_libraries() { echo "$POSTGRES_TREE/usr/lib/$(uname -m)-linux-gnu:$POSTGRES_TREE/lib/$(uname -m)-linux-gnu"; }
