# Publishes the service under the host in the overlay's ConfigMap watchpost-address, and tells the service that address.
apiVersion: kustomize.config.k8s.io/v1alpha1
kind: Component

resources:
  - ingress.yaml

patches:
  - patch: |
      apiVersion: apps/v1
      kind: Deployment
      metadata:
        name: watchpost
      spec:
        template:
          spec:
            containers:
              - name: watchpost
                env:
                  - { name: WATCHPOST_URL, value: "https://HOST" }

replacements:
  - source: { kind: ConfigMap, name: watchpost-address, fieldPath: data.host }
    targets:
      - select: { kind: Ingress, name: watchpost }
        fieldPaths: [spec.tls.0.hosts.0, spec.rules.0.host]
      - select: { kind: Deployment, name: watchpost }
        fieldPaths: ["spec.template.spec.containers.[name=watchpost].env.[name=WATCHPOST_URL].value"]
        options: { delimiter: /, index: 2 }
