# A cache that is backed up every night. Keep a copy of the Secret backed-up-key: no backup can be read without it.
#   kubectl create secret generic s3-credentials --from-literal=AWS_ACCESS_KEY_ID=ID --from-literal=AWS_SECRET_ACCESS_KEY=SECRET
apiVersion: proxycache.dev/v1alpha1
kind: ProxyCache
metadata:
  name: backed-up
spec:
  backup:
    schedule: "0 3 * * *"
    keep: 14
    destination:
      endpoint: https://s3.example.com
      bucket: backups
      prefix: proxycache/backed-up
      credentialsSecretRef:
        name: s3-credentials
