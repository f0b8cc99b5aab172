{{- if .Values.podMonitor.enabled }}
apiVersion: monitoring.coreos.com/v1
kind: PodMonitor
metadata:
  name: {{ include "operator.name" . }}
  namespace: {{ quote .Release.Namespace }}
  labels:
    {{- merge (include "operator.labels" . | fromYaml) (.Values.podMonitor.labels | default dict) | toYaml | nindent 4 }}
spec:
  selector:
    matchLabels:
      {{- include "operator.selector" . | nindent 6 }}
  podMetricsEndpoints:
    - port: metrics
{{- end }}
