# A cache with no volumes. It starts empty each time.
apiVersion: proxycache.dev/v1alpha1
kind: ProxyCache
metadata:
  name: memory
spec:
  tiers:
    l1:
      maxEntries: 100000
      evictionPolicy: LFU
    l2:
      enabled: false
    l3:
      enabled: false
  ttl:
    default: 15m
