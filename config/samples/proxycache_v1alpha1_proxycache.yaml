# Every value here is the default: an empty spec gives the same cache.
# The file also runs without a cluster: proxycache serve -f FILE
apiVersion: proxycache.dev/v1alpha1
kind: ProxyCache
metadata:
  name: demo
spec:
  tiers:
    l1:
      maxEntries: 1000
      evictionPolicy: LRU
    l2:
      maxEntries: 5000
      evictionPolicy: FIFO
      storage:
        size: 1Gi
    l3:
      storage:
        size: 5Gi
  ttl:
    default: 1h
