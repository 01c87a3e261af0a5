# docs/guides/ses.md says what to set before the first `kubectl apply -k`.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: watchpost-staging

resources:
  - namespace.yaml
  - ../base
  - ../../secrets/staging # written by `pulumi up`

images:
  - { name: watchpost, newName: registry.example.com/watchpost, newTag: 0.2.0 }

configMapGenerator:
  - name: watchpost-env
    literals:
      - ALERT_TO=ops@example.com
      - ALLOW_SES_SANDBOX=true
