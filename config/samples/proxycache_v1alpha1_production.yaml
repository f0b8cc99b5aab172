# A larger cache that only scrapers and Prometheus can reach.
apiVersion: proxycache.dev/v1alpha1
kind: ProxyCache
metadata:
  name: production
spec:
  tiers:
    l1:
      maxEntries: 20000
    l2:
      maxEntries: 100000
      storage:
        size: 2Gi
    l3:
      storage:
        size: 20Gi
  ttl:
    default: 6h
  sources:
    - name: free-lists
      ttl: 15m
  health:
    failureThreshold: 5
  resources:
    requests:
      cpu: 250m
      memory: 512Mi
    limits:
      memory: 1Gi
  networkPolicy:
    from:
      - podSelector:
          matchLabels:
            app.kubernetes.io/name: scraper
      - namespaceSelector:
          matchLabels:
            kubernetes.io/metadata.name: monitoring
  monitoring:
    enabled: true
