apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata:
  name: proxycache-operator-leader-election
roleRef:
  apiGroup: rbac.authorization.k8s.io
  kind: Role
  name: proxycache-operator-leader-election
subjects:
  - kind: ServiceAccount
    name: proxycache-operator
