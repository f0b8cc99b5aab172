#!/usr/bin/env bash
# Starts a cluster, runs the demo in it with LIST, and leaves it running.
source "$(dirname "$0")/lib.sh"

scratch_directory
choose_list
cd "$ROOT"

if [ "${CLUSTER:-}" = current ]; then
	need kubectl
	if kubectl get crd proxycaches.proxycache.dev >/dev/null 2>&1 && ! kubectl get namespace proxycache-demo >/dev/null 2>&1; then
		die "this cluster has ProxyCache already, and the demo would replace its operator: use another"
	fi
fi

hack/prepare.sh
hack/cluster.sh exec hack/demo/install.sh
hack/cluster.sh exec hack/demo/steps.sh proxycache-demo "$LIST"

prefix=
if [ "${CLUSTER:-}" = current ]; then prefix="CLUSTER=current "; fi
cat <<END

The cache is still running. This opens a shell that reaches it:

    ${prefix}hack/cluster.sh exec bash

There, try:

    kubectl proxycache status demo -n proxycache-demo
    kubectl proxycache list demo -n proxycache-demo --limit 5
    kubectl edit proxycache demo -n proxycache-demo

"${prefix}make demo-down" removes it.
END
