apiVersion: v1
kind: Namespace
metadata:
  name: proxycache-demo
  labels:
    pod-security.kubernetes.io/enforce: restricted
