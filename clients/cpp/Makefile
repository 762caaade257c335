# Debian: apt-get install g++ libgrpc++-dev libprotobuf-dev protobuf-compiler-grpc pkg-config
PROTOS ?= ../../protos
BUILD ?= build
GENERATED = $(BUILD)/pfmoa/v1/study.pb.cc $(BUILD)/pfmoa/v1/study.grpc.pb.cc

$(BUILD)/example: example.cc study_client.h $(PROTOS)/pfmoa/v1/study.proto
	mkdir -p $(BUILD)
	protoc -I$(PROTOS) --cpp_out=$(BUILD) --grpc_out=$(BUILD) \
		--plugin=protoc-gen-grpc=$$(command -v grpc_cpp_plugin) pfmoa/v1/study.proto
	$(CXX) -std=c++17 -Wall $(CXXFLAGS) -I$(BUILD) -o $@ example.cc $(GENERATED) \
		$$(pkg-config --cflags --libs grpc++ protobuf)
