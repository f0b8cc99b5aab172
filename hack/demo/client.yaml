# An idle pod to run the client in. An application would name demo-client here, which cannot import.
apiVersion: v1
kind: Pod
metadata:
  name: client
spec:
  automountServiceAccountToken: false
  securityContext:
    runAsNonRoot: true
    seccompProfile: {type: RuntimeDefault}
  containers:
    - name: client
      image: "@TOOLBOX_IMAGE@"
      env:
        - name: PROXYCACHE_URL
          valueFrom:
            secretKeyRef: {name: demo-admin, key: uri}
        - name: PROXYCACHE_TOKEN
          valueFrom:
            secretKeyRef: {name: demo-admin, key: token}
      securityContext:
        allowPrivilegeEscalation: false
        capabilities: {drop: [ALL]}
