---
apiVersion: v1
kind: PersistentVolume
metadata:
  name: "@CLASS@-@N@"
spec:
  storageClassName: "@CLASS@"
  capacity: {storage: "@SIZE@"}
  accessModes: [ReadWriteOnce]
  local: {path: /var/lib/volumes/@CLASS@-@N@}
  nodeAffinity:
    required:
      nodeSelectorTerms:
        - matchExpressions:
            - {key: kubernetes.io/hostname, operator: Exists}
