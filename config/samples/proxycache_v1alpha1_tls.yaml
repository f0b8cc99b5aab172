# A cache that serves HTTPS. The certificate should be for secured.NAMESPACE.svc. cert-manager can write the Secret, or:
#   kubectl create secret tls tls-certificate --cert=tls.crt --key=tls.key
apiVersion: proxycache.dev/v1alpha1
kind: ProxyCache
metadata:
  name: secured
spec:
  tls:
    secretName: tls-certificate
