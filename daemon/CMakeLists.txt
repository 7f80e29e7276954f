# ncmixd
