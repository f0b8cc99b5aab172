#!/usr/bin/env bash
# The cluster that the demo and the end-to-end tests run in.
#
#   cluster.sh available     fail, saying why, if no cluster can be had
#   cluster.sh up            start it, unless it is running
#   cluster.sh load TAR REF  make the image archive TAR, named REF, available to its pods
#   cluster.sh exec CMD...   run CMD with the cluster, kubectl, helm and proxycache at hand
#   cluster.sh down          remove it
#
# CLUSTER is kind, node or current. Unset, it is kind where a Docker engine answers, else node.
# CLUSTER_NAME tells clusters apart.
source "$(dirname "$0")/lib.sh"

CLUSTER_NAME=${CLUSTER_NAME:-demo}
[[ $CLUSTER_NAME =~ ^[a-z0-9-]+$ ]] || die "CLUSTER_NAME may hold only lower-case letters, digits and dashes"
STATE=$CACHE/clusters/$CLUSTER_NAME

first_available() {
	if docker info >/dev/null 2>&1; then
		echo kind
	elif [ "$(uname)" = Linux ] && [ "$(id -u)" = 0 ]; then
		echo node
	else
		die "no cluster can be had: that takes a Docker engine, root on Linux, or CLUSTER=current. 'make run' runs the cache without one."
	fi
}

# The user's own cluster is never remembered: every command has to ask for it.
choose_provider() {
	local running
	running=$(cat "$STATE/provider" 2>/dev/null || true)
	case ${CLUSTER:-} in
	current) echo current ;;
	kind | node)
		[ "${running:-$CLUSTER}" = "$CLUSTER" ] || die "the cluster '$CLUSTER_NAME' exists with CLUSTER=$running: remove it first"
		echo "$CLUSTER"
		;;
	"") if [ -n "$running" ]; then echo "$running"; else first_available; fi ;;
	*) die "CLUSTER is '$CLUSTER': write kind, node or current" ;;
	esac
}

verb=${1:-}
case $verb in
available) choose_provider >/dev/null && exit ;;
up | load | exec | down) shift ;;
*) die "usage: $0 available | up | load TAR REF | exec CMD... | down" ;;
esac

if [ "$verb" != up ] && [ "${CLUSTER:-}" != current ] && [ ! -e "$STATE/provider" ]; then
	[ "$verb" = down ] || die "there is no cluster '$CLUSTER_NAME': 'make demo' starts one"
	exit 0
fi

CLUSTER=$(choose_provider)
export CLUSTER CLUSTER_NAME
if [ "$CLUSTER" != current ]; then export KUBECONFIG=$STATE/kubeconfig; fi

# Each provider defines cluster_up, cluster_load, cluster_exec and cluster_down.
# shellcheck source=/dev/null
source "$ROOT/hack/cluster/$CLUSTER.sh"
"cluster_$verb" "$@"
