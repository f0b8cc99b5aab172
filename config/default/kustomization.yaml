apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: proxycache-system
labels:
  - pairs:
      app.kubernetes.io/name: proxycache-operator
resources:
  - namespace.yaml
  - ../crd
  - ../rbac
  - ../manager
