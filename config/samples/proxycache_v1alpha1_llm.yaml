# A cache of LLM responses. An app sets its base URL to the uri in the Secret answers-llm plus /llm/openai/v1,
# and its API key to that Secret's token. The provider's own key stays in the cache:
#   kubectl create secret generic openai --from-literal=key=API_KEY
apiVersion: proxycache.dev/v1alpha1
kind: ProxyCache
metadata:
  name: answers
spec:
  llm:
    ttl: 168h
    maxMemory: 64Mi
    maxDisk: 1Gi
    upstreams:
      - name: openai
        url: https://api.openai.com
        apiKeySecretRef:
          name: openai
          key: key
      # Here each app sends its own key, and the cache's token in the header X-ProxyCache-Token.
      - name: anthropic
        url: https://api.anthropic.com
