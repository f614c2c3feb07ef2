import { answer, header, replace, request, stale, status } from '../proxy/edits.mjs'

const LIST = /list-type=2/
const SUMMARY = /^GET \S*summary\.csv/

export const breaking = {
  'a list has no objects': replace(LIST, /<Contents>.*<\/Contents>/, ''),
  "an object's key is renamed": replace(LIST, /(<\/?)Key>/g, '$1Path>'),
  'a size has a unit': replace(LIST, /<Size>(\d+)/g, '<Size>$1 B'),
  'a time is in seconds': replace(LIST, /(?<=<LastModified>)[^<]+/g, (time) => Math.floor(Date.parse(time) / 1000)),
  'a page has no token to go on with': replace(LIST, /<NextContinuationToken>.*<\/NextContinuationToken>/, ''),
  'a list is not XML': replace(LIST, '</ListBucketResult>', '<ListBucketResult'),
  'there are no buckets': replace(/ListBuckets/, /<Bucket>.*<\/Bucket>/, ''),
  'a missing key has another code': replace(SUMMARY, 'NoSuchKey', 'NotFound'),
  'a bucket that is not empty is a 400': status(/^DELETE/, 409, 400),
  'a read does not show a second write': stale(SUMMARY),
  'an object comes back empty': answer(SUMMARY, (response) => {
    if (response.status === 200) response.body = Buffer.alloc(0)
  }),
  'a write has no ETag': header(/^PUT .*PutObject/, 'etag', () => undefined),
  'metadata is lost': header(/^HEAD/, 'x-amz-meta-job', () => undefined),
  'a range is ignored': request(/^GET/, ({ headers }) => Object.assign(headers, { range: undefined })),
  'tags are lost': replace(/^GET .*tagging/, /<Tag>.*<\/Tag>/, ''),
}

export const harmless = {
  'objects gain an element': replace(LIST, /<\/Contents>/g, '<ChecksumType>FULL_OBJECT</ChecksumType></Contents>'),
  'a list is indented': replace(LIST, /(<\/\w+>)</g, '$1\n  <'),
}
