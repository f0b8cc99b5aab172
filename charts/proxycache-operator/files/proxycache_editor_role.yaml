# Copied from config by `make generate`. DO NOT EDIT.
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: proxycache-operator-edit
  labels:
    rbac.authorization.k8s.io/aggregate-to-edit: "true"
rules:
  - apiGroups: [proxycache.dev]
    resources: [proxycaches, proxycaches/scale]
    verbs: [get, list, watch, create, update, patch, delete, deletecollection]
