apiVersion: v1
kind: Namespace
metadata:
  name: proxycache-system
  labels:
    pod-security.kubernetes.io/enforce: restricted
