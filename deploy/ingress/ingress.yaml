apiVersion: networking.k8s.io/v1
kind: Ingress
metadata:
  name: watchpost
  labels:
    app.kubernetes.io/name: watchpost
spec:
  tls:
    - hosts: [HOST]
      secretName: watchpost-tls
  rules:
    - host: HOST
      http:
        paths:
          - path: /
            pathType: Prefix
            backend:
              service:
                name: watchpost
                port: { name: http }
