# yaml-language-server: $schema=../schemas/mocks.schema.json
# gRPC mocks for rates.proto, beside this file.
mocks:
  - name: euro to dollar
    request:
      grpc: rates.Rates/GetRate
      json: { from: EUR, to: USD }
    response:
      json: { pair: EUR/USD, rate: 1.08 }

  - name: any other pair
    request: { grpc: rates.Rates/GetRate }
    response:
      status: NOT_FOUND
      message: no rate from {{jsonpath "$.from"}} to {{jsonpath "$.to"}}

  - request: { grpc: rates.Rates/WatchRate }
    response:
      interval: 200ms
      messages:
        - { pair: EUR/USD, rate: 1.08 }
        - { pair: EUR/USD, rate: 1.09 }
