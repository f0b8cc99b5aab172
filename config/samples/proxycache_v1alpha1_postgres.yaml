# Three replicas that share a PostgreSQL database. CloudNativePG makes the Secret for a Cluster named pg; otherwise:
#   kubectl create secret generic pg-app --from-literal=uri=postgresql://USER:PASSWORD@HOST/DATABASE
apiVersion: proxycache.dev/v1alpha1
kind: ProxyCache
metadata:
  name: shared
spec:
  replicas: 3
  tiers:
    l3:
      postgres:
        uriSecretRef:
          name: pg-app
          key: uri
