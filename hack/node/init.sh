#!/usr/bin/env bash
# init.sh BIN STATE is the first process of the local node. hack/cluster/node.sh starts it in new
# namespaces. It sees the host's cgroups read-only, so CPU and memory limits are not enforced.
set -euo pipefail

fail() {
	echo "$*" >&2
	exit 1
}

[ $$ = 1 ] || fail "$0 changes mounts and the network: start it with hack/cluster.sh up"

case $IP_FAMILY in
ipv4) NODE_IP=10.200.0.1 NODE_HOST=$NODE_IP POD_CIDR=10.200.0.0/16 SERVICE_CIDR=10.201.0.0/16 API_IP=10.201.0.1 ;;
ipv6) NODE_IP=fd00:200::1 NODE_HOST="[$NODE_IP]" POD_CIDR=fd00:200::/64 SERVICE_CIDR=fd00:201::/112 API_IP=fd00:201::1 ;;
*) fail "IP_FAMILY is '$IP_FAMILY': write ipv4 or ipv6" ;;
esac

LOCAL_VOLUMES=200
TINY_VOLUMES=20
STATE=/run/node/state
CONFIG=/run/node/config
export PATH=/run/node/bin:$PATH HOME=$STATE KUBECONFIG=$STATE/kubeconfig

components=()

start() {
	"$@" >"$STATE/log/$1.log" 2>&1 &
	components[$!]=$1
}

# await CMD... retries CMD for five minutes, or until a component has died.
await() {
	local deadline=$((SECONDS + 300)) output pid
	until output=$("$@" 2>&1); do
		((SECONDS < deadline)) || fail "gave up waiting for '$*': $output"
		for pid in "${!components[@]}"; do
			kill -0 "$pid" 2>/dev/null || fail "${components[pid]} ended: $(tail -n 3 "log/${components[pid]}.log")"
		done
		sleep 0.5
	done
}

# render FILE fills in the @NAMES@ of a configuration file and prints the path of the result.
render() {
	sed "s|@NODE_IP@|$NODE_IP|; s|@POD_CIDR@|$POD_CIDR|; s|@CLUSTER_DOMAIN@|$CLUSTER_DOMAIN|" "$CONFIG/$1" >"$STATE/etc/$1"
	echo "$STATE/etc/$1"
}

# Everything gets a fixed path, and whatever the components write lands in the state directory.
mount_directories() {
	mount -t tmpfs tmpfs /run
	mkdir -p /run/node/{bin,config,state}
	mount --bind "$1" /run/node/bin
	mount --bind "$2" $STATE
	mount --bind "$(dirname "$0")" $CONFIG
	cd $STATE
	mkdir etc lib
	mount --bind lib /var/lib
	mount --bind log /var/log
}

protect_host() {
	local mountpoint setting
	for mountpoint in /sys/fs/cgroup /sys/fs/cgroup/*; do
		if mountpoint -q "$mountpoint"; then mount -o remount,bind,ro "$mountpoint"; fi
	done
	# The kubelet would set these host-wide values: show it copies that have them already.
	for setting in vm/overcommit_memory=1 vm/panic_on_oom=0 kernel/panic=10 kernel/panic_on_oops=1 \
		kernel/keys/root_maxkeys=1000000 kernel/keys/root_maxbytes=25000000; do
		echo "${setting#*=}" >"etc/${setting##*/}"
		mount --bind -o ro "etc/${setting##*/}" "/proc/sys/${setting%=*}"
	done
	mount --make-rshared /
}

network() {
	echo node >/proc/sys/kernel/hostname
	if [ "$IP_FAMILY" = ipv6 ]; then echo 0 >/proc/sys/net/ipv6/conf/default/accept_dad; fi
	ip link set lo up
	# A bridge with no address of its own takes one from its pods, and changes it as they go.
	ip link add cni0 address 02:00:00:00:00:01 type bridge
	ip address add "$NODE_IP/${POD_CIDR#*/}" dev cni0
	ip link set cni0 up
	ip route add "$SERVICE_CIDR" dev cni0
	render bridge.conflist >/dev/null
}

# One self-signed certificate is the authority, the API server's identity and the administrator's.
credentials() {
	openssl req -x509 -newkey rsa:2048 -nodes -days 365 -subj /O=system:masters/CN=admin -keyout tls.key -out tls.crt \
		-addext "subjectAltName=IP:$NODE_IP,IP:$API_IP,DNS:kubernetes.default.svc"
	kubectl config set-cluster local --server="https://$NODE_HOST:6443" --certificate-authority=tls.crt --embed-certs
	kubectl config set-credentials admin --client-certificate=tls.crt --client-key=tls.key --embed-certs
	kubectl config set-context local --cluster=local --user=admin
	kubectl config use-context local
}

control_plane() {
	start etcd --data-dir=/var/lib/etcd --unsafe-no-fsync
	# The extra admission plugin is on in OpenShift, and asks more of an operator's RBAC rules.
	start kube-apiserver --etcd-servers=http://127.0.0.1:2379 --advertise-address="$NODE_IP" \
		--service-cluster-ip-range="$SERVICE_CIDR" --authorization-mode=RBAC \
		--enable-admission-plugins=OwnerReferencesPermissionEnforcement \
		--client-ca-file=tls.crt --tls-cert-file=tls.crt --tls-private-key-file=tls.key \
		--kubelet-client-certificate=tls.crt --kubelet-client-key=tls.key --kubelet-preferred-address-types=InternalIP \
		--service-account-issuer=https://kubernetes.default.svc \
		--service-account-key-file=tls.key --service-account-signing-key-file=tls.key
	await kubectl get --raw /readyz
	start kube-controller-manager --kubeconfig="$KUBECONFIG" --leader-elect=false --secure-port=0 \
		--service-account-private-key-file=tls.key --root-ca-file=tls.crt --flex-volume-plugin-dir=/var/lib/flex
	start kube-scheduler --kubeconfig="$KUBECONFIG" --leader-elect=false --secure-port=0
}

worker() {
	start containerd --config=$CONFIG/containerd.toml
	await ctr --namespace k8s.io images import pause.tar
	start kubelet --config="$(render kubelet.yaml)" --kubeconfig="$KUBECONFIG" --node-ip="$NODE_IP"
	# Masquerading brings replies back through the node, whether or not the kernel filters bridges.
	start kube-proxy --kubeconfig="$KUBECONFIG" --proxy-mode=nftables --masquerade-all --oom-score-adj=0 \
		--conntrack-max-per-core=0 --conntrack-tcp-timeout-established=0 --conntrack-tcp-timeout-close-wait=0
	start coredns -conf "$(render Corefile)"
	await kubectl wait node/node --for=condition=Ready
}

# volume CLASS N SIZE prints a volume's manifest. Each has a lost+found, as a disk would.
volume() {
	install -d -m 700 "/var/lib/volumes/$1-$2/lost+found"
	sed "s|@CLASS@|$1|; s|@N@|$2|; s|@SIZE@|$3|" $CONFIG/volume.yaml
}

storage() {
	local n
	kubectl create -f $CONFIG/storage-classes.yaml
	{
		for n in $(seq $LOCAL_VOLUMES); do volume local "$n" 100Gi; done
		for n in $(seq $TINY_VOLUMES); do
			mkdir "/var/lib/volumes/tiny-$n"
			mount -t tmpfs -o size=16m,mode=777 tmpfs "/var/lib/volumes/tiny-$n"
			volume tiny "$n" 16Mi
		done
	} | kubectl create --validate=false -f - >/dev/null
}

mount_directories "$@"
protect_host
network
credentials
control_plane
storage
worker
await kubectl get serviceaccount default
touch ready
wait
