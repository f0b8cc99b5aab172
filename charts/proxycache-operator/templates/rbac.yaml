{{- $name := include "operator.name" . }}
{{- range .Values.watchNamespaces | default (list "") }}
{{- include "operator.grant" (dict "root" $ "name" $name "namespace" . "file" "files/role.yaml") }}
{{- end }}
{{- include "operator.grant" (dict "root" $ "name" (print $name "-leader-election") "namespace" .Release.Namespace "file" "files/leader_election_role.yaml") }}
