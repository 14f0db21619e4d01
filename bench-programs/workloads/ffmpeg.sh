# shellcheck shell=bash
# Stray: ebml_parse:level is computed before the test that its index is not -1.
# Stray: encode_plane:last2 is an element of an array that is never set.
# Stray: mov_fix_index:current_index_range starts one element before its array.
# The recorder is not safe for threads.
ffmpeg() { "$PROGRAM" -nostdin -cpucount 1 -v error -y "$@"; }
ffmpeg -f lavfi -i 'testsrc=d=0.3:s=64x48[out0];sine=d=0.3[out1]' -c:v mpeg4 -bf 1 -c:a aac -metadata title=test clip.mp4
ffmpeg -i clip.mp4 -vf 'scale=32:32,hflip,split[a][b];[a][b]overlay=4:4' -af volume=0.5,aresample=22050 -c:v ffv1 -c:a flac clip.mkv
ffmpeg -i clip.mkv -c:v mpeg2video -c:a mp2 clip.ts
ffmpeg -i clip.ts -c:v mjpeg -c:a adpcm_ms clip.avi
ffmpeg -i clip.avi -frames:v 1 still.bmp
ffmpeg -i still.bmp still.gif
ffmpeg -i clip.mp4 -c copy -bsf:v dump_extra copy.nut
ffmpeg -i copy.nut -f framecrc -
