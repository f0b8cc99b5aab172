apiVersion: v1
kind: ServiceAccount
metadata:
  name: {{ include "operator.name" . }}
  namespace: {{ quote .Release.Namespace }}
  labels:
    {{- include "operator.labels" . | nindent 4 }}
