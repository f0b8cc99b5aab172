# Directories that only root can write to until a pod's fsGroup opens them, as on a block device.
apiVersion: storage.k8s.io/v1
kind: StorageClass
metadata:
  name: local
  annotations:
    storageclass.kubernetes.io/is-default-class: "true"
provisioner: kubernetes.io/no-provisioner
volumeBindingMode: WaitForFirstConsumer
---
# 16 MiB of memory that anyone can write to, for tests that fill a disk.
# A claim may ask to grow, though nothing here grows it.
apiVersion: storage.k8s.io/v1
kind: StorageClass
metadata:
  name: tiny
provisioner: kubernetes.io/no-provisioner
volumeBindingMode: WaitForFirstConsumer
allowVolumeExpansion: true
