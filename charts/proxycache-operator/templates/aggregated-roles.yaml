{{- $aggregate := empty .Values.watchNamespaces }}
{{- if kindIs "bool" .Values.rbac.aggregate }}
{{- $aggregate = .Values.rbac.aggregate }}
{{- end }}
{{- if $aggregate }}
{{- range $access, $file := dict "view" "files/proxycache_viewer_role.yaml" "edit" "files/proxycache_editor_role.yaml" }}
{{- $role := $.Files.Get $file | fromYaml }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: {{ include "operator.name" $ }}-{{ $access }}
  labels:
    {{- include "operator.labels" $ | nindent 4 }}
    {{- toYaml $role.metadata.labels | nindent 4 }}
rules:
  {{- toYaml $role.rules | nindent 2 }}
{{- end }}
{{- end }}
