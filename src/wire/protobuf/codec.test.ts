import { join } from 'node:path'
import { fromBinary, toJson } from '@bufbuild/protobuf'
import { FileDescriptorProtoSchema, FileDescriptorSetSchema } from '@bufbuild/protobuf/wkt'
import { expect, test } from 'vitest'
import { execute, ROOT, scratch } from '../../../test/support/cli.ts'
import { stringifyJson } from '../../core/json/json.ts'
import { parseJson } from '../../core/json/parse.ts'
import { ProtoSchema } from './schema.ts'

const PROTOS = {
  'a/three.proto': `syntax = "proto3"; package a.b; import "google/protobuf/wrappers.proto"; import "google/protobuf/any.proto";
    service S { rpc M(All) returns (stream .a.b.All.Inner) {} }
    message All { message Inner { enum E { ZERO = 0; ONE = 1; } } reserved 20 to 30, 99; reserved "old";
      int64 i = 1; uint64 u = 2; float f = 3; double d = 4; bytes raw_data = 5; Inner.E e = 6; sint32 s = 7 [json_name = "ess"]; optional bool o = 8;
      oneof pick { string p = 9; Inner q = 10; } map<int64, Inner> by_id = 11; google.protobuf.Int64Value w = 12; google.protobuf.Any any = 13; }`,
  'two.proto': `syntax = "proto2"; import public "a/three.proto"; /* package no; */
    message Old { required int32 n = 1 [default = 0x10]; optional string s = 2 [default = "a\\n" 'b']; repeated group Item = 3 { optional a.b.All all = 4; }
      repeated int32 packed = 5 [packed = true]; extensions 100 to max; }
    extend Old { optional Old next = 100; }`,
  'edition.proto': `edition = "2023"; option features.field_presence = IMPLICIT;
    message New { int32 a = 1; int32 b = 2 [features.field_presence = EXPLICIT]; } enum Closed { option features.enum_type = CLOSED; C = 1; }`,
}

const load = (dir, name) => ProtoSchema.load([join(dir, name)], { root: dir, folder: dir, includes: [] })

test.each(Object.keys(PROTOS))('%s gives the descriptor that buf compiles', async (name) => {
  const dir = scratch(PROTOS)
  const { bytes } = await execute(
    join(ROOT, 'node_modules/.bin/buf'),
    ['build', '--path', name, '--exclude-source-info', '--as-file-descriptor-set', '-o', '-'],
    { cwd: dir },
  )
  const [theirs, ours] = [fromBinary(FileDescriptorSetSchema, bytes).file, load(dir, name).files].map((files) =>
    toJson(FileDescriptorProtoSchema, files.at(-1)),
  )
  expect(ours).toEqual({ syntax: 'proto2', ...theirs })
})

const codec = () => load(scratch(PROTOS), 'a/three.proto').methods.get('a.b.S/M').input

test('every scalar comes back exactly, in its canonical spelling', () => {
  const written = `{"i": -9223372036854775808, "u": 18446744073709551615, "f": 0.1, "d": "NaN", "raw_data": "-_8", "e": 1, "s": "-7", "o": false,
    "by_id": {"9007199254740993": {}}, "w": 9007199254740993, "any": {"@type": "google.protobuf.Duration", "value": "1.5s"}}`
  const all = codec()
  expect(stringifyJson(all.decode(all.encode(parseJson(written))))).toBe(
    '{"i":"-9223372036854775808","u":"18446744073709551615","f":0.1,"d":"NaN","rawData":"+/8=","e":"ONE","ess":-7,"o":false,' +
      '"byId":{"9007199254740993":{}},"w":"9007199254740993","any":{"@type":"type.googleapis.com/google.protobuf.Duration","value":"1.500s"}}',
  )
})

test.each([
  ['{"s": 2147483648}', 'expected sint32'],
  ['{"u": -1}', 'expected uint64'],
  ['{"i": 1.5}', 'expected int64'],
  ['{"p": "", "q": {}}', 'cannot both be set'],
])('%s is refused', (json, cause) => {
  expect(() => codec().encode(parseJson(json))).toThrow(cause)
})
