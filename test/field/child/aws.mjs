/** Made up for these tests, and good for nothing else. */
export const awsSecrets = {
  aws_access_key_id: 'FIELDTESTACCESSKEY42',
  aws_secret_access_key: 'q7Vd2mXw9LkR4tYb8NcE1sHu6JpZ3aGf5oWi0TxK',
}

/** A client that is told everything, so it looks for no profile and no metadata service. */
export function awsClient(Client, { url, secret }, options = {}) {
  process.env.AWS_EC2_METADATA_DISABLED = 'true'
  const client = new Client({
    endpoint: url,
    region: 'eu-west-1',
    defaultsMode: 'standard',
    credentials: { accessKeyId: awsSecrets.aws_access_key_id, secretAccessKey: awsSecrets.aws_secret_access_key },
    ...options,
  })
  const noteSignature = (next) => (args) => {
    secret(/Signature=(\w+)/.exec(args.request.headers.authorization)?.[1])
    return next(args)
  }
  client.middlewareStack.add(noteSignature, { step: 'deserialize' })
  return client
}
