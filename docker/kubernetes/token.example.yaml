# The daemon refuses an empty token, so this file cannot be deployed by accident. Fill it in, or run:
#   kubectl create secret generic mnpca-token --from-literal=token="$(openssl rand -hex 24)"
apiVersion: v1
kind: Secret
metadata: {name: mnpca-token}
stringData:
  token: ''
