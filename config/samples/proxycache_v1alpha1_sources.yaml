# A pool that loads its own lists, and follows edits to them. The addresses are reserved for documentation.
apiVersion: v1
kind: ConfigMap
metadata:
  name: lists
data:
  proxies.txt: |
    192.0.2.10:8080
    192.0.2.11:3128
    socks5://198.51.100.7:1080
---
apiVersion: proxycache.dev/v1alpha1
kind: ProxyCache
metadata:
  name: pool
spec:
  sources:
    - name: static
      configMapKeyRef:
        name: lists
        key: proxies.txt
    # A list with passwords belongs in secretKeyRef, and a URL with a token in urlSecretRef.
    # - name: vendor-a
    #   url: https://example.com/list.txt
    #   ttl: 15m
    #   refreshInterval: 5m
  circuitBreaker:
    failureThreshold: 3
    openFor: 2m
