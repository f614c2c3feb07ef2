// An S3 server, with Amazon's SDK as its client.
import assert from 'node:assert/strict'
import { randomUUID } from 'node:crypto'
import { awsClient, awsSecrets } from '../child/aws.mjs'
import { LOOPBACK } from '../child/loopback.mjs'

export const secrets = awsSecrets

/** s3rver makes its continuation tokens with DES. */
export const nodeFlags = ['--openssl-legacy-provider']

export async function start({ folder }) {
  const { default: S3rver } = await import('s3rver')
  const { default: Account } = await import('s3rver/lib/models/account.js')
  Account.DUMMY_ACCOUNT.createKeyPair(secrets.aws_access_key_id, secrets.aws_secret_access_key)
  const { port } = await new S3rver({ address: LOOPBACK, port: 0, directory: folder, silent: true }).run()
  return `http://${LOOPBACK}:${port}`
}

const Bucket = 'reports'
const keysOf = ({ Contents = [] }) => Contents.map(({ Key }) => Key)

async function connect(run) {
  const { S3 } = await import('@aws-sdk/client-s3')
  const s3 = awsClient(S3, run, { forcePathStyle: true })
  const textOf = async (Key, options) => (await s3.getObject({ Bucket, Key, ...options })).Body.transformToString()
  return { s3, textOf }
}

async function fileReports(run) {
  const { s3, textOf } = await connect(run)
  await assert.rejects(s3.headBucket({ Bucket }), { name: 'NotFound' })
  await s3.createBucket({ Bucket })
  assert.equal((await s3.listBuckets({})).Buckets[0].Name, Bucket)
  assert.deepEqual(keysOf(await s3.listObjectsV2({ Bucket })), [])

  const Key = 'daily/summary.csv'
  await assert.rejects(textOf(Key), { name: 'NoSuchKey' })
  const Metadata = { job: randomUUID(), made: new Date().toISOString() }
  const { ETag } = await s3.putObject({ Bucket, Key, Body: 'sold,3\n', ContentType: 'text/csv', Metadata })
  const head = await s3.headObject({ Bucket, Key })
  assert.equal(head.ETag, ETag)
  assert.deepEqual(head.Metadata, Metadata)
  assert.equal(await textOf(Key), 'sold,3\n')
  await assert.rejects(textOf(Key, { IfNoneMatch: ETag }), (error) => error.$metadata?.httpStatusCode === 304)
  await s3.putObject({ Bucket, Key, Body: 'sold,4\n', ContentType: 'text/csv' })
  assert.equal(await textOf(Key), 'sold,4\n')

  // These share no folder, since s3rver now and then answers 500 when one request empties a folder of two.
  const copies = ['archive-monday.csv', 'archive-tuesday.csv']
  for (const copy of copies) await s3.copyObject({ Bucket, Key: copy, CopySource: `${Bucket}/${Key}` })
  const page = await s3.listObjectsV2({ Bucket, MaxKeys: 2 })
  assert.deepEqual(keysOf(page), copies)
  const rest = await s3.listObjectsV2({ Bucket, MaxKeys: 2, ContinuationToken: page.NextContinuationToken })
  assert.deepEqual(keysOf(rest), [Key])

  await assert.rejects(s3.deleteBucket({ Bucket }), { name: 'BucketNotEmpty' })
  await s3.deleteObject({ Bucket, Key })
  await assert.rejects(textOf(Key), { name: 'NoSuchKey' })
  const { Deleted } = await s3.deleteObjects({ Bucket, Delete: { Objects: copies.map((copy) => ({ Key: copy })) } })
  assert.equal(Deleted.length, 2)
  await s3.deleteBucket({ Bucket })
}

async function shareAnUpload(run) {
  const { GetObjectCommand } = await import('@aws-sdk/client-s3')
  const { getSignedUrl } = await import('@aws-sdk/s3-request-presigner')
  const { s3, textOf } = await connect(run)
  await assert.rejects(s3.headBucket({ Bucket }), { name: 'NotFound' })
  await s3.createBucket({ Bucket })
  await s3.putObject({ Bucket, Key: 'daily/summary.csv', Body: 'sold,90\n', ContentType: 'text/csv' })
  assert.equal(await textOf('daily/summary.csv'), 'sold,90\n')
  assert.deepEqual(keysOf(await s3.listObjectsV2({ Bucket })), ['daily/summary.csv'])

  const Key = `uploads/${randomUUID()}.bin`
  const chunks = [Buffer.alloc(600, 'fffe00', 'hex'), Buffer.from('the end')]
  await assert.rejects(s3.headObject({ Bucket, Key }), { name: 'NotFound' })
  const { UploadId } = await s3.createMultipartUpload({ Bucket, Key })
  const Parts = []
  for (const Body of chunks) {
    const PartNumber = Parts.length + 1
    const { ETag } = await s3.uploadPart({ Bucket, Key, UploadId, PartNumber, Body })
    Parts.push({ PartNumber, ETag })
  }
  assert.equal((await s3.completeMultipartUpload({ Bucket, Key, UploadId, MultipartUpload: { Parts } })).Key, Key)
  assert.equal((await s3.headObject({ Bucket, Key })).ContentLength, 607)
  assert.equal(await textOf(Key, { Range: 'bytes=600-606' }), 'the end')
  assert.deepEqual(keysOf(await s3.listObjectsV2({ Bucket })), ['daily/summary.csv', Key])

  const link = new URL(await getSignedUrl(s3, new GetObjectCommand({ Bucket, Key }), { expiresIn: 600 }))
  run.secret(link.searchParams.get('X-Amz-Signature'))
  const download = await fetch(link)
  assert.equal(download.status, 200)
  assert.deepEqual(Buffer.from(await download.arrayBuffer()), Buffer.concat(chunks))

  const TagSet = [{ Key: 'sharedAt', Value: new Date().toISOString() }]
  await s3.putObjectTagging({ Bucket, Key, Tagging: { TagSet } })
  assert.deepEqual((await s3.getObjectTagging({ Bucket, Key })).TagSet, TagSet)

  await s3.deleteObject({ Bucket, Key })
  await s3.deleteObject({ Bucket, Key: 'daily/summary.csv' })
  assert.deepEqual(keysOf(await s3.listObjectsV2({ Bucket })), [])
  await s3.deleteBucket({ Bucket })
}

export async function fill({ other, ...run }) {
  const { s3 } = await connect(run)
  for (const name of other.names(4).map((each) => each.toLowerCase())) {
    await s3.createBucket({ Bucket: name })
    for (const Key of other.names(3)) await s3.putObject({ Bucket: name, Key, Body: other.word() })
  }
}

export const flows = { first: fileReports, second: shareAnUpload }
