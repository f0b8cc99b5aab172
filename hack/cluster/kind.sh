# shellcheck shell=bash
# A kind cluster, with a kubeconfig of its own so that the user's is left alone.

kind_cluster=proxycache-$CLUSTER_NAME

cluster_up() {
	need kind kubectl
	mkdir -p "$STATE"
	echo kind >"$STATE/provider"
	if [[ $'\n'$(kind get clusters 2>/dev/null)$'\n' == *$'\n'$kind_cluster$'\n'* ]]; then
		kind export kubeconfig --name "$kind_cluster"
	else
		kind create cluster --name "$kind_cluster" --wait 5m
	fi
}

cluster_load() { kind load image-archive --name "$kind_cluster" "$1"; }

cluster_exec() { exec "$@"; }

cluster_down() {
	need kind
	kind delete cluster --name "$kind_cluster"
	rm -rf "$STATE"
}
