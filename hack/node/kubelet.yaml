apiVersion: kubelet.config.k8s.io/v1beta1
kind: KubeletConfiguration
authentication:
  x509: {clientCAFile: /run/node/state/tls.crt}
containerRuntimeEndpoint: unix:///run/containerd/containerd.sock
volumePluginDir: /var/lib/flex
clusterDNS: ["@NODE_IP@"]
clusterDomain: "@CLUSTER_DOMAIN@"
resolvConf: ""

# The host's cgroups, swap and disk are not the node's to manage.
cgroupsPerQOS: false
enforceNodeAllocatable: []
failCgroupV1: false
failSwapOn: false
oomScoreAdj: 0
evictionHard: {memory.available: 10Mi}
imageGCHighThresholdPercent: 100

# Changed Secrets and ConfigMaps reach pods in seconds, not a minute.
syncFrequency: 5s
