#!/usr/bin/env bash
# Runs the server on LISTEN with the sample manifest, and imports LIST. Its data stays in .proxycache/.
source "$(dirname "$0")/lib.sh"

scratch_directory
choose_list
cd "$ROOT"
hack/build.sh bin ./runtime/cmd/proxycache

listen=${LISTEN:-127.0.0.1:8080}
export PROXYCACHE_URL=http://$listen
# The list must not go to a server that was there already.
if (: <"/dev/tcp/${listen%:*}/${listen##*:}") 2>/dev/null; then
	die "$listen is in use: choose another address, as in 'make run LISTEN=127.0.0.1:8081'"
fi

proxycache serve -f config/samples/proxycache_v1alpha1_proxycache.yaml --listen "$listen" &
server=$!
trap 'kill $server 2>/dev/null && wait $server; rm -rf "$WORK"' EXIT
until proxycache stats >/dev/null 2>&1; do
	kill -0 $server 2>/dev/null || exit 1
	sleep 0.2
done
proxycache import "$LIST" --source sample

cat <<END

The cache is serving on $PROXYCACHE_URL until you press Ctrl-C. In another terminal, try:

    bin/proxycache list --limit 5 --server $PROXYCACHE_URL
    bin/proxycache stats --server $PROXYCACHE_URL
    curl '$PROXYCACHE_URL/v1/proxies?protocol=socks5&limit=2'

END
wait $server
